"""What every part of the station stands on."""
