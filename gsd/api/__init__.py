"""All that crosses between the station and a client: commands, messages and the ways they take."""
