version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
breaking:
  use:
    # The strictest set: it protects generated code and JSON names as well as the wire.
    - FILE
