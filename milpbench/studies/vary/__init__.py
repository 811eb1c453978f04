"""SINR and gap against one parameter of the generator. See docs/vary.md."""
