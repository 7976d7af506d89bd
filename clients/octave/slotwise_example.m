function slotwise_example(url)
%SLOTWISE_EXAMPLE A closed loop in real units: gains near 1e-16, and noise of 2e-16 W.
  if nargin < 1
    url = 'http://127.0.0.1:8080';
  end
  users = 10;
  subcarriers = 100;
  windowSlots = 10;
  windows = 5;
  rho = 0.7;
  fading = @() sqrt(2e-16 / 2) * complex(randn(users, subcarriers), randn(users, subcarriers));
  for policy = {'lookahead', 'proportional-fair'}
    randn('state', 1);
    config = struct('policy', policy{1}, 'powerBudget', 0.8, 'noisePower', 2e-16, 'windowSlots', windowSlots);
    radio = slotwise_cell(url, ['octave-', policy{1}], config);
    H = fading();
    total = 0;
    for window = 1:windows
      receivedKbps = zeros(users, 1);
      for slot = 1:windowSlots
        H = rho * H + sqrt(1 - rho^2) * fading();
        [answer, radio] = slotwise_slot(radio, H, 'accumulatedRatesKbps', receivedKbps);
        % An owner is a row of H, and 0 is nobody.
        for n = find(answer.owners > 0).'
          k = answer.owners(n);
          snr = answer.powers(n) * abs(H(k, n))^2 / config.noisePower;
          receivedKbps(k) = receivedKbps(k) + 200 * log2(1 + snr) / windowSlots;
        end
      end
      total = total + answer.utility;
    end
    fprintf('%s: %.2f per window\n', policy{1}, total / windows);
  end
end
