function value = as_chars(value)
% MATLAB's "double-quoted" strings as characters, and an array of them as a cell array.
  if isa(value, 'string')
    value = cellstr(value);
    if isscalar(value)
      value = value{1};
    end
  elseif iscell(value)
    value = cellfun(@as_chars, value, 'UniformOutput', false);
  end
end
