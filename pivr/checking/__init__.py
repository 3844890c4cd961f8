"""What `pivr check` understood of a file or folder, in words, numbers and a drawing."""
