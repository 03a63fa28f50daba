"""What outlives the process: one database and plain files beside it."""
