"""`sack verify`: results against their stamps, against another run's, and against the same runs made again."""
