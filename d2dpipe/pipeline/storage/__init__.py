"""What the pipeline keeps on disk: the finished steps, the stamps of datasets and figures, and each run's folder."""
