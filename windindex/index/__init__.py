"""The wind energy index: from hourly speeds to regional figures. See docs/method.md."""
