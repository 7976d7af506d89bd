function text = to_json(value)
% JSON with every digit kept. Octave 7's jsonencode writes 2e-16 as 0, which would erase a real noise power.
  if ischar(value) || isa(value, 'string')
    text = jsonencode(char(value));
  elseif iscell(value)
    text = ['[', strjoin(cellfun(@to_json, value(:).', 'UniformOutput', false), ','), ']'];
  elseif ~isvector(value)
    text = to_json(num2cell(value, 2));
  elseif ~isscalar(value)
    text = to_json(num2cell(value));
  elseif isstruct(value)
    % A struct array gives every element every field, so an empty one means "not set".
    names = fieldnames(value).';
    names = names(cellfun(@(name) ~isempty(value.(name)), names));
    fields = cellfun(@(name) ['"', name, '":', to_json(value.(name))], names, 'UniformOutput', false);
    text = ['{', strjoin(fields, ','), '}'];
  else
    text = strrep(sprintf('%.17g', value), 'Inf', 'Infinity');
  end
end
