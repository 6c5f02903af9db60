"""Plain text, LaTeX, JSON and pictures, as every output writes them."""
