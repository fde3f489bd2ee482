"""What would a changed climate cost, and how sure is that? It adds to the answer of `metapop run`."""
