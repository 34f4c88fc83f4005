"""The pipeline keeps finished steps on disk, with the stamps of datasets and figures and a folder for each run."""
