"""Is this a whole state that can be true, and when was it?"""
