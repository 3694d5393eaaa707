"""The dock widgets. They read controls, hand work to the model, and show what comes back."""
