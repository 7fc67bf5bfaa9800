"""Networks given as edges: a table, GraphML, or a networkx graph."""
