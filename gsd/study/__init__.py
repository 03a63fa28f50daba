"""Design studies: choose a site, an antenna and a bit rate before buying anything."""
