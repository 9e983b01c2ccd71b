"""The paper's tables and figures, computed through the public interface alone."""
