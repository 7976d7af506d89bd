function [status, text] = over_curl(url, request)
% One request by curl, since Octave's webwrite can neither PUT nor read a refusal. Status 0 is a failure, with its cause.
  files = strcat(tempname(), {'.request', '.curl', '.answer', '.errors'});
  cleanup = onCleanup(@() delete(files{:}));
  % In a file, so that no shell reads the URL and no process list shows the key.
  settings = [{'url', [url, request.path]; 'request', request.method; 'header', 'Expect:'; 'output', files{3}; ...
               'stderr', files{4}; 'max-time', num2str(request.timeoutSeconds); 'write-out', '<%{http_code}>'}; ...
              repmat({'header'}, numel(request.headers), 1), request.headers(:)];
  if ~isempty(request.body)
    settings(end + 1, :) = {'data-binary', ['@', files{1}]};
  end
  settings(:, 2) = cellfun(@to_json, settings(:, 2), 'UniformOutput', false);
  settings = settings.';
  contents = {request.body, unicode2native(sprintf('%s = %s\n', settings{:}), 'UTF-8'), [], []};
  cellfun(@write_file, files, contents);
  % The answer goes to its own file: MATLAB mixes a command's warnings, such as libcurl's, into what it prints.
  [fault, printed] = system(['curl --silent --show-error --globoff --config "', files{2}, '" 2>&1']);
  code = regexp(printed, '<(\d{3})>', 'tokens', 'once');
  if fault ~= 0 || isempty(code)
    status = 0;
    text = strtok([read_file(files{4}), printed], newline);
  else
    status = str2double(code{1});
    text = read_file(files{3});
  end
end

function write_file(name, bytes)
  file = fopen(name, 'w');
  fwrite(file, bytes);
  fclose(file);
end

function text = read_file(name)
  file = fopen(name, 'r');
  text = from_utf8(fread(file, Inf, '*uint8').');
  fclose(file);
end
