"""CFDP (CCSDS 727.0-B-5) as a file protocol of the station."""
