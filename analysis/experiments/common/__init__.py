"""What studies, fits, reference points and the window study share."""
