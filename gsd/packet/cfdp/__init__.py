"""CFDP, the CCSDS File Delivery Protocol (727.0-B-5), from the ground end."""
