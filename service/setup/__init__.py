"""From a seller's files to stored products, for the commands and the routes alike."""
