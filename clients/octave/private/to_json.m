function text = to_json(value, nanText)
% JSON with every digit kept. Octave 7's jsonencode writes 2e-16 as 0, which would erase a real noise power.
  if nargin < 2
    nanText = 'NaN';
  end
  if isa(value, 'string')
    value = as_chars(value);
  end
  if ischar(value)
    text = jsonencode(value);
  elseif isempty(value)
    text = '[]';
  elseif iscell(value)
    text = ['[', strjoin(cellfun(@(item) to_json(item, nanText), value(:).', 'UniformOutput', false), ','), ']'];
  elseif ~isvector(value)
    text = to_json(num2cell(value, 2), nanText);
  elseif ~isscalar(value) && isnumeric(value)
    text = sprintf('%.17g,', value);
    text = ['[', spelt(text(1:end - 1), nanText), ']'];
  elseif ~isscalar(value)
    text = to_json(num2cell(value), nanText);
  elseif isstruct(value)
    % A struct array gives every element every field, so an empty one means "not set". No frames is an empty queue.
    names = fieldnames(value).';
    isSet = @(name) ~isempty(value.(name)) || (strcmp(name, 'frames') && size(value.(name), 2) == 2);
    names = names(cellfun(isSet, names));
    fields = cellfun(@(name) [jsonencode(name), ':', to_json(value.(name), nanText)], names, 'UniformOutput', false);
    text = ['{', strjoin(fields, ','), '}'];
  elseif islogical(value)
    text = mat2str(value);
  else
    text = spelt(sprintf('%.17g', value), nanText);
  end
end

function text = spelt(text, nanText)
  text = strrep(strrep(text, 'Inf', 'Infinity'), 'NaN', nanText);
end
