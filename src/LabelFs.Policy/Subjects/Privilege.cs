namespace LabelFs.Policy;

/// <summary>The privileges that take no argument. <see cref="PrivilegeSet"/> adds <c>manage:GROUP</c>.</summary>
[Flags]
public enum Privilege
{
    None = 0,
    Admin = 1 << 0,
    Audit = 1 << 1,
    Operator = 1 << 2,
    Downgrade = 1 << 3,
    Upgrade = 1 << 4,
    WriteDown = 1 << 5,
    LowerJob = 1 << 6,
    SetExpiry = 1 << 7,
    Trusted = 1 << 8,
    Manage = 1 << 9,
}
