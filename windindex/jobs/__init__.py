"""The work that joins file formats, the store and a subject. It takes plain arguments."""
