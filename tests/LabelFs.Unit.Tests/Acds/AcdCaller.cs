using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

internal sealed class AcdCaller(uint uid, params uint[] groups) : IIdentity
{
    public uint Uid => uid;

    public bool IsSuperuser => uid == 0;

    public bool InGroup(uint gid) => Array.IndexOf(groups, gid) >= 0;

    public AcdModes Gets(Acd acd, long now = 0) => acd.Evaluate(this, AcdSamples.Ownership, now).Modes;

    /// <summary>A model of the kernel's generic_permission, which is what default_permissions applies.</summary>
    public bool KernelAllows(PosixAcl acl, uint wanted, bool directory)
    {
        bool Holds(uint bits) => (bits & wanted) == wanted;
        if (IsSuperuser)
        {
            return directory || (wanted & 1) == 0 || (acl.Mode & 0b001_001_001) != 0;
        }
        if (uid == AcdSamples.Owner)
        {
            return Holds(acl.Mode >> 6);
        }
        uint groupBits = (acl.Mode >> 3) & 7;
        if (!acl.IsExtended || groupBits == 0)
        {
            return Holds(InGroup(AcdSamples.Staff) ? groupBits : acl.Mode);
        }
        if (acl.Users.TryGetValue(uid, out uint own))
        {
            return Holds(own & groupBits);
        }
        uint[] matching = [.. acl.Groups.Append(new(AcdSamples.Staff, acl.Group)).Where(group => InGroup(group.Key)).Select(group => group.Value)];
        return matching.Length > 0 ? matching.Any(bits => Holds(bits & groupBits)) : Holds(acl.Other);
    }

    public override string ToString() => $"uid {uid} in [{string.Join(',', groups)}]";
}
