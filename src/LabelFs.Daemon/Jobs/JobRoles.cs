using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>The roles that a job has requested. They are changed under the gate; each lapses by the clock alone.</summary>
internal sealed class JobRoles
{
    private Lease[] _leases = [];

    public IEnumerable<Lease> InForce => _leases.Where(lease => lease.IsLive);

    public Lease? Find(string name) => InForce.FirstOrDefault(lease => lease.Name == name);

    public void Take(Role role, long? until) =>
        _leases = [.. InForce.Where(lease => lease.Name != role.Name).Append(new Lease(role.Name, role.Privileges, until)).OrderBy(lease => lease.Name)];

    public void Release(string name) => _leases = [.. InForce.Where(lease => lease.Name != name)];

    public void Clear() => _leases = [];

    public PrivilegeSet AddTo(PrivilegeSet own)
    {
        foreach (Lease lease in _leases)
        {
            own = lease.IsLive ? own.Union(lease.Privileges) : own;
        }
        return own;
    }

    /// <param name="Until">A Unix second; null lasts as long as the job.</param>
    internal sealed record Lease(string Name, PrivilegeSet Privileges, long? Until)
    {
        public bool IsLive => !(DateTimeOffset.UtcNow.ToUnixTimeSeconds() >= Until);
    }
}
