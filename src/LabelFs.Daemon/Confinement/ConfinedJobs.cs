using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>The running confined jobs, and which processes are theirs. Guarded by the volume's gate.</summary>
internal sealed class ConfinedJobs(Volume volume)
{
    private readonly Dictionary<uint, List<Job>> _byUser = [];
    private readonly Dictionary<ulong, Job> _byNamespace = [];
    private readonly Dictionary<ObjectId, Job> _channelMakers = [];

    public IEnumerable<Job> All => _byUser.Values.SelectMany(jobs => jobs);

    public IReadOnlyList<Job> Of(uint uid) => _byUser.GetValueOrDefault(uid) ?? [];

    /// <summary>From here on the job's streams are flows.</summary>
    public void Add(Job job, ConfinedJob confined)
    {
        _byUser[job.Uid] = [.. Of(job.Uid), job];
        if (confined.Terms.Request.FromCaller)
        {
            confined.Starter.Followers.Add(job);
        }
        if (confined.Terms.Request.RaisesCaller)
        {
            job.Followers.Add(confined.Starter);
        }
    }

    /// <summary>From here on the sandbox's processes are the job's.</summary>
    public void Attach(Job job, ConfinedJob confined, Sandbox sandbox)
    {
        _byNamespace.Add(sandbox.Namespace.Number, job);
        confined.Sandbox = sandbox;
        if (confined.EndReason is { } reason)
        {
            confined.End(reason);
        }
    }

    /// <summary>Only once none of its processes is left.</summary>
    public void Remove(Job job, ConfinedJob confined)
    {
        if (_byUser[job.Uid].Remove(job) && _byUser[job.Uid].Count == 0)
        {
            _byUser.Remove(job.Uid);
        }
        _byNamespace.Remove(confined.Sandbox?.Namespace.Number ?? 0);
        confined.Sandbox = null;
        confined.Starter.Followers.Remove(job);
        job.Followers.Clear();
        job.Flows.ToList().ForEach(volume.Flows.EndLingering);
        foreach (ObjectId channel in _channelMakers.Where(made => made.Value == job).Select(made => made.Key).ToList())
        {
            _channelMakers.Remove(channel);
        }
    }

    /// <summary>Finds the confined job of a process or thread, which is null if it is in none. False if it has gone.</summary>
    public bool TryFind(uint uid, int pid, out Job? job)
    {
        job = null;
        // Without a pid the caller is outside this daemon's pid namespace, and so outside every sandbox.
        if (pid == 0 || !_byUser.ContainsKey(uid))
        {
            return true;
        }
        ulong number = PidNamespace.NumberOf(pid);
        bool known = number == PidNamespace.Own || _byNamespace.TryGetValue(number, out job) || (number != 0 && TryFindAbove(pid, out job));
        // Root builds the sandbox from inside it.
        job = job?.Uid == uid ? job : null;
        return known;
    }

    /// <summary>Whether a process of the job's user could be the job's. One that has gone may have left a child.</summary>
    public bool MayBelong(HostProcess process, Job job) => !TryFind(job.Uid, process.Pid, out Job? found) || found == (job.IsConfined ? job : null);

    /// <summary>Ends the jobs that their user's clearance or the policy no longer allows.</summary>
    public void Review()
    {
        foreach (Job job in All)
        {
            if (job.Confined is { } confined && ConfinementRules.Continue(volume.Policy, job.User, confined.Terms, job.Label) is { Allowed: false } refusal)
            {
                confined.End(refusal.Explain(volume.Policy, IAccounts.Numeric));
            }
        }
    }

    public void Made(Job job, Node node)
    {
        if (job.IsConfined && node.Target.IsChannel)
        {
            _channelMakers[node.ObjectId] = job;
        }
    }

    public Job? MakerOf(Node channel) => _channelMakers.GetValueOrDefault(channel.ObjectId);

    /// <summary>For an object that has no name and that nothing refers to any more.</summary>
    public void Forget(Node node) => _channelMakers.Remove(node.ObjectId);

    // Any failure on the way up must not pass for reaching the top.
    private bool TryFindAbove(int pid, out Job? job)
    {
        job = null;
        for (bool opened = PidNamespace.TryOpen(pid, out PidNamespace current); opened;)
        {
            using PidNamespace visited = current;
            if (visited.Number == PidNamespace.Own || _byNamespace.TryGetValue(visited.Number, out job))
            {
                return true;
            }
            opened = visited.TryOpenParent(out current);
        }
        return false;
    }
}
