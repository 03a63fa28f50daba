"""Files through a PACSAT: the job, and what it keeps of a satellite's directory."""
