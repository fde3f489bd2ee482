"""The birds, places and scenarios of a study, and the model assembled from them."""
