"""Code that a release offered, and that nothing here calls any more.

It stays so that programs and notebooks written for that release keep running. `hsbnet._moved` leads
their imports here. Do not build on it.
"""
