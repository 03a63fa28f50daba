"""Elements, their sources, geometry and the search for passes."""
