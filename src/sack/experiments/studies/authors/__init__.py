"""The arm and the network of the authors' earlier paper (arXiv 2405.09101), and the bridge from them to ours."""
