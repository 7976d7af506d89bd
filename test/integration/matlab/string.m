classdef string
  % As much of MATLAB's string class as the client may rely on. Octave has none.
  properties
    texts
  end
  methods
    function self = string(texts)
      self.texts = cellstr(texts);
    end
    function texts = cellstr(self)
      texts = self.texts;
    end
  end
end
