"""From a command line to run folders, and from folders to finished jobs. Only this knows Hydra."""
