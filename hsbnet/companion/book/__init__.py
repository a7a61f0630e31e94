"""What the build adds to the pages: links, a gallery, slides, and notebooks to take away."""
