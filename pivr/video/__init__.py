"""Films in and out: video files, folders of images and their side files."""
