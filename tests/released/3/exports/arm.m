function [u, state] = arm(y, state, r, r_rate, r_acceleration)
% A feedback controller, exported by bayeslqr 0.1.0.
%
% Control law: u = u0 - K (x - x0). The step applies the minus sign itself.
% Sample time: 0.02 s. The gain holds only at this rate.
% Status of the design: ok
%
% States, in order and in the log's units:
%   x(1)  "angle", measured as y(1)
%   x(2)  "angle_rate", the rate of x(1), low-passed at 60 rad/s
% References, which start at x0:
%   r(1)  for y(1)
% Inputs:
%   u(1)  "volts", from -2.5 to 3
% The step then adds the inverse of the plant's friction and dead zone, which u0 leaves out.
%
% Use:
%   state = [];
%   [u, state] = arm(y, struct('start', u));  % to take over from the input u without a bump
%   [u, state] = arm(y, state);  % once a sample
%   [u, state] = arm(y, state, r);  % in its place, with a reference r that may jump
%   [u, state] = arm(y, state, r, r_rate, r_acceleration);  % or along a planned move

K = [4.7512077686871645, 0.4850230009802207];
x0 = [-1.3848085030296051, 0.0]';
u0 = [0.005423268488458782]';
u_min = [-2.5]';
u_max = [3.0]';
dead_zone = [0.3820688098638712]';
friction = [0.25834295082443026]';
speed_by_value = [0.0];
speed_by_change = [364.5040592379012];
A = [0.45454545454545453];
B = [0.5454545454545454];
C = [-27.272727272727273];
D = [27.272727272727273];
start = [1.0];
takeover = [1.0, 0.0
     4.7512077686871645, 1.0];

% The path for a reference. The feedback does not depend on these numbers, which come from a model of the plant.
tracked = [1];
steady = [1.0
     0.0];
by_rate = [0.0
     0.5155626795277406];
by_acceleration = [0.0
     0.0726536934445228];

if numel(y) ~= 1 || ~all(isfinite(y(:)))
  error('arm:y', 'y must hold 1 finite values.');
end
if nargin < 2 || nargout < 2
  error('arm:state', 'The controller has memory. Call it as [u, state] = arm(y, state).');
end
starting = isstruct(state);
if starting && (numel(state.start) ~= 1 || ~all(isfinite(state.start(:))))
  error('arm:u', 'u must hold 1 finite values.');
end
values = [];
if nargin == 3
  values = double(r(:));
elseif nargin == 5
  values = double([r(:); r_rate(:); r_acceleration(:)]);
end
if numel(values) ~= 1 * (nargin - 2) || ~all(isfinite(values))
  error('arm:r', 'Give r, or r with its rate and acceleration. Each must hold 1 finite values.');
end
if starting
  u = double(state.start(:));
end

% The state is a column: x, then the rest of the memory.
y = double(y(:));
started = ~starting && ~isempty(state);
if ~started
  state = zeros(6, 1);
  state(1:1) = y;
  state([5:5, 6:6]) = [x0(tracked); x0(tracked)];
end
last_y = state(1:1);
s = state(3:3);
offset = state(4:4);
target = state(5:5);
reference = state(6:6);

moving = zeros(2, 1);
rest = [x0(1:1); u0];
if starting
  target = y(tracked);
  reference = target;
elseif nargin == 5
  target = values(1:1);
  reference = target;
  moving = [by_rate, by_acceleration] * values(1 + 1:end);
else
  if ~isempty(values)
    target = values;
  end
  moved = target;
  reference = moved;
end
rest = rest + steady * (reference - x0(tracked));
e = y - rest(1:1) - moving(1:1);
rest = rest(1 + 1:end);
moving = moving(1 + 1:end);
speed = speed_by_value * y + speed_by_change * (y - last_y);
at_rest = abs(speed) <= 1;  % friction then opposes the push
x = y;

if starting
  push = u - rest;
  push = push - min(max(u, -dead_zone), dead_zone);
  push = push - at_rest .* min(max(push, -friction), friction) - ~at_rest .* friction .* sign(speed);
  away = takeover * [e; push];
  s = away(1:1);
  offset = away(1 + 1:end);
else
  if ~started
    s = start * e;
  end
  x = [y; C * s + D * e];
  push = moving + offset - K * [e; x(1 + 1:end) - x0(1 + 1:end)];
  offset = 0.9545513142468818 * offset;
  wanted = rest + push;
  speed(at_rest) = push(at_rest);
  wanted = wanted + friction .* sign(speed);
  wanted = wanted + dead_zone .* sign(wanted);
  u = wanted;
  u = min(max(u, u_min), u_max);
  growth = A * s + B * e - s;
  s = s + growth;
end

state(1:numel(x)) = x;
state(3:3) = s;
state(4:4) = offset;
state([5:5, 6:6]) = [target; reference];
end
