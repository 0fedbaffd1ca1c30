"""Build the lab's working record, which `rfx report --full` writes, with every test, bound, note and digest."""
