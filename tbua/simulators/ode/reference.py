def finish(batch, task, runs):
    pass
