"""Execute notebooks: each in a kernel of its own, and many side by side."""
