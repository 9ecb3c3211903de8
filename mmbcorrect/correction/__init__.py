"""From camera values to colours: centroids of mismatch bodies, and the tables that hold them."""
