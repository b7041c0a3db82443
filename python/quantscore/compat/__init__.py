"""Drop-in replacements for `kdiagram`, `sigmaeval` and `yohou`: change the import and no more."""
