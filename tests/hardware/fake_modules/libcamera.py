class ColorSpace:
    @staticmethod
    def Sycc():  # noqa: N802
        return "sYCC"
