"""`Team`, with which a script flies a whole job."""
