"""What satellites send and hear, from SatNOGS DB, and the config entries that follow from it."""
