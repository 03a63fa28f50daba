"""The PACSAT protocols: file headers, broadcasts and FTL0."""
