function [answer, radio] = send_request(radio, method, path, body)
% Sends a request that is safe to repeat. It uses curl, because Octave's webwrite can neither PUT nor read a refusal.
  files = strcat(tempname(), {'.json', '.curl'});
  cleanup = onCleanup(@() delete(files{:}));
  write_file(files{1}, body);
  started = tic();
  tries = 0;
  while true
    tries = tries + 1;
    url = radio.urls{1};
    % In a file, so that no shell reads the URL and no process list shows the key.
    settings = {'url', [url, path]; 'request', method; 'data-binary', ['@', files{1}]; 'header', 'Expect:'; ...
                'max-time', num2str(radio.timeoutSeconds); 'write-out', '%{http_code}'};
    if ~isempty(radio.apiKey)
      settings(end + 1, :) = {'header', ['Authorization: Bearer ', radio.apiKey]};
    end
    settings(:, 2) = cellfun(@to_json, settings(:, 2), 'UniformOutput', false);
    settings = settings.';
    write_file(files{2}, sprintf('%s = %s\n', settings{:}));
    [fault, output] = system(['curl --silent --show-error --globoff --config "', files{2}, '" 2>&1']);

    if fault ~= 0
      identifier = 'slotwise:unreachable';
      message = sprintf('no answer from Slotwise at %s (%s); is it running?', url, strtok(output, newline));
    else
      status = str2double(output(end - 2:end));
      isJson = output(1) == '{';
      if isJson
        answer = jsondecode(output(1:end - 3));
      end
      if isJson && status < 300
        return;
      end
      identifier = 'slotwise:refused';
      message = sprintf('%s answered %d, which is not Slotwise''s answer', url, status);
      if isJson && isfield(answer, 'detail')
        message = answer.detail;
      end
      if ~isempty(regexp(message, '\[\d+\]|slot \d', 'once'))
        message = [message, ' (the service counts from 0)'];
      end
    end
    hasTriedAll = tries >= numel(radio.urls);
    if (fault == 0 && ~any(status == 502:504)) || (hasTriedAll && toc(started) > radio.retrySeconds)
      error(identifier, '%s', message);
    end
    radio.urls = radio.urls([2:end, 1]);
    pause(0.1 * hasTriedAll);
  end
end

function write_file(name, text)
  file = fopen(name, 'w');
  fwrite(file, unicode2native(text, 'UTF-8'));
  fclose(file);
end
