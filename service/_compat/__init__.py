"""What only programs written against release 1.0 need. No feature belongs here.

`moved` keeps every name of that release importable from where it was. The other modules hold the
old code and the old signatures that today's product no longer uses.
"""
