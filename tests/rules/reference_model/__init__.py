"""The FCC, ISED and EU rules written a second time, in plain Python. Nothing here imports the engine or reads rules/.

Each regulator has `assess(source)` for one transmitter at one frequency, and `together(sources)` for a group.
"""
