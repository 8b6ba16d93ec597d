"""PCEP messages and objects, to and from bytes. No I/O."""
